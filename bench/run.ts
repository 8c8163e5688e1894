// `npm run bench` runs every part, and `npm run bench -- fleet` one. See docs/performance.md.
import { availableParallelism } from 'node:os';
import { benchCluster } from './cluster';
import { benchIncidents, benchStartUp } from './commands';
import { benchFleet } from './fleet';
import { benchKubernetes } from './kubernetes';
import { benchReport } from './report';
import { benchScale } from './scale';
import { benchServe } from './serve';

const PARTS: Record<string, () => Promise<void>> = {
  cluster: benchCluster,
  'start-up': benchStartUp,
  fleet: benchFleet,
  incidents: benchIncidents,
  scale: benchScale,
  serve: benchServe,
  kubernetes: benchKubernetes,
  report: benchReport,
};

async function run(names: readonly string[]): Promise<void> {
  console.log(`Node ${process.version}, ${availableParallelism()} cores\n`);
  for (const name of names.length > 0 ? names : Object.keys(PARTS)) {
    const part = PARTS[name];
    if (!part)
      throw new Error(`No part is named ${name}. There are ${Object.keys(PARTS).join(', ')}.`);
    await part();
    console.log();
  }
}

run(process.argv.slice(2)).catch((error: Error) => {
  console.error(error.message);
  process.exit(2);
});
