import { unique } from '../../core/model/collections';

/** Labels that may say how an event ended in software that is not known, the most telling first. */
export const STATUS_LABELS = [
  'grpc_code',
  'grpc_status',
  'rpc_grpc_status_code',
  'classification',
  'status_code',
  'http_response_status_code',
  'http_status_code',
  'http_status',
  'response_code',
  'statusCode',
  'code',
  'status',
  'status_class',
  'outcome',
  'result',
  'success',
  'error',
  'failed',
];

type Outcomes = Readonly<Record<'success' | 'error' | 'excluded', readonly string[]>>;

/** How to tell good events from bad ones. Without `outcomes`, the label holds HTTP statuses. */
export interface Classification {
  readonly label: string;
  readonly outcomes?: Outcomes;
}

/** Undefined when the values do not look like statuses, as with `result="hit"`. */
export function classificationOf(label: string, values: string[]): Classification | undefined {
  const isHttp = label.endsWith('code_class') || values.some((it) => /^[1-5](\d\d|xx)$/i.test(it));
  if (isHttp) return { label };
  const outcomes = [grpcCodes, booleans, words].map((read) => read(label, values)).find(Boolean);
  return outcomes && { label, outcomes };
}

type Vocabulary = (label: string, values: readonly string[]) => Outcomes | undefined;

/** In the order of their numbers. */
const GRPC_CODES = `OK Canceled Unknown InvalidArgument DeadlineExceeded NotFound AlreadyExists
  PermissionDenied ResourceExhausted FailedPrecondition Aborted OutOfRange Unimplemented Internal
  Unavailable DataLoss Unauthenticated`.split(/\s+/);
const GRPC_SERVER_FAULTS = [2, 4, 12, 13, 14, 15];

const upperSnakeCase = (name: string): string =>
  name === 'Canceled' ? 'CANCELLED' : name.replace(/(?<=[a-z])(?=[A-Z])/g, '_').toUpperCase();

/** Go writes `NotFound`, Java `NOT_FOUND` and OpenTelemetry `5`. `OK` alone could be either. */
const grpcCodes: Vocabulary = (label, values) => {
  const spellings = [
    GRPC_CODES,
    GRPC_CODES.map(upperSnakeCase),
    GRPC_CODES.map((_, i) => String(i)),
  ];
  const fitting = spellings.filter((codes) => values.every((value) => codes.includes(value)));
  const isGrpc = label.includes('grpc') || (label === 'code' && values.includes('OK'));
  if (!isGrpc || fitting.length === 0) return undefined;
  const where = (test: (code: number) => boolean): string[] =>
    unique(fitting.flatMap((codes) => codes.filter((_, code) => test(code))));
  return {
    success: where((code) => code === 0),
    error: where((code) => GRPC_SERVER_FAULTS.includes(code)),
    excluded: where((code) => code > 0 && !GRPC_SERVER_FAULTS.includes(code)),
  };
};

const booleans: Vocabulary = (label, values) => {
  const pair = [
    ['true', 'false'],
    ['True', 'False'],
    ['1', '0'],
  ].find((both) => values.every((value) => both.includes(value)));
  if (pair === undefined || !['success', 'error', 'failed'].includes(label)) return undefined;
  const [good, bad] = label === 'success' ? [0, 1] : [1, 0];
  return { success: pair.slice(good, good + 1), error: pair.slice(bad, bad + 1), excluded: [] };
};

const SUCCESS =
  /^(status_code_)?(ok|unset|succe(ss|eded|ssful)|completed?|done|passed|processed|delivered|sent|captured)$/i;
const EXCLUDED = /^(excluded|skip(ped)?|ignored|declined|cancell?ed|redirection|client_?error)$/i;
const ERROR = /err|fail|fault|time_?d?_?out|exception|panic|crash|lost|dropped|unavailable/i;

const words: Vocabulary = (_label, values) => {
  const success = values.filter((value) => SUCCESS.test(value));
  const excluded = values.filter((value) => EXCLUDED.test(value));
  const error = values.filter((value) => ERROR.test(value) && !excluded.includes(value));
  return success.length > 0 ? { success, error, excluded } : undefined;
};
