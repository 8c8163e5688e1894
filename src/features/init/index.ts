export { isOfAdministration, unitOf } from './conventions';
export { draftFromServer, draftFromTemplate, writeDraft } from './init';
export { fetchPushedCounts } from './pushgateway';
