import type { Labels } from './labels';

export const RECEIVER_TYPES = ['slack', 'webhook', 'alertmanager', 'pushgateway'] as const;

/** When a chat or a webhook hears from a check. */
export const SEND_POLICIES = ['changes', 'problems', 'always'] as const;
export type SendPolicy = (typeof SEND_POLICIES)[number];

/** What a receiver is, apart from its address and credentials. */
export type ReceiverKind =
  | { readonly type: 'slack' | 'webhook'; readonly send: SendPolicy }
  | { readonly type: 'alertmanager'; readonly expireAfter: number; readonly labels: Labels }
  | { readonly type: 'pushgateway'; readonly job: string; readonly labels: Labels };
