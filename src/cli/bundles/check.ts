import { define } from '../../features/check/command';
import { runProcess } from '../process';
import { runProgram } from '../program';

runProcess((args, io) => runProgram(args, io, async () => ({ define })));
