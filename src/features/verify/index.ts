export { verify } from './verify';
export { verifyViews } from './view';
