export { createNotifier } from './notifier';
export {
  addNotifyOptions,
  notifyStateOption,
  openNotifier,
  printNotifications,
  type NotifyFlags,
} from './options';
export type { NotificationStore } from './types';
