export * from './cli';
export * from './files';
export * from './history';
export * from './proxy';
export * from './servers';
export * from './processes';
