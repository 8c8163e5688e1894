export * from './cli';
export * from './files';
export * from './history';
export * from './servers';
