export { listLedger, pruneLedger, refreshLedger } from './ledger';
