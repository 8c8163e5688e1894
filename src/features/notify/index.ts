export { createNotifier } from './notifier';
export * from './options';
export type { NotificationStore } from './types';
