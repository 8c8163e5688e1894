import { runProcess } from '../process';
import { runProgram } from '../program';

// The list of commands and the version need no command's definition.
runProcess((args, io) => runProgram(args, io, async () => ({ define: (): void => undefined })));
