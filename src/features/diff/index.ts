export { diff } from './diff';
export { diffViews } from './view';
