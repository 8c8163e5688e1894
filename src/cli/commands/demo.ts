import { InvalidArgumentError } from 'commander';
import { type DefineCommand, examples } from '../command';
import { type DemoOptions, runDemo } from '../demo/run';

export const define: DefineCommand = (command, { io, exitWith }) => {
  command
    .description(
      'Start a real Prometheus on loopback, fill it with a month of generated history, and check ' +
        'the example specs against it. Without Prometheus on PATH, its package is unpacked into ' +
        'your cache folder.',
    )
    .option('--serve', 'keep the server up until Ctrl-C, and print commands to try')
    .option('--all', 'also check the examples of every other kind and format')
    .option('--port <number>', 'listen on this port (default: any free one)', parsePort)
    .addHelpText(
      'after',
      examples(
        ['slo demo', 'See a check during an incident'],
        ['slo demo --serve', 'Try the other commands from a second terminal'],
      ),
    )
    .action(async (options: DemoOptions) => exitWith(await runDemo(options, io)));
};

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('Give a number from 1 to 65535.');
}
