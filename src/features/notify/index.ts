export { createNotifier } from './notifier';
export {
  addNotifyOptions,
  notifyStateOption,
  openNotifier,
  printNotifications,
  type NotifyFlags,
} from './options';
