import { define } from '../../features/validate/command';
import { runProcess } from '../process';
import { runProgram } from '../program';

runProcess((args, io) => runProgram(args, io, async () => ({ define })));
