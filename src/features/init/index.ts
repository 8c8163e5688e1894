export { draftFromServer, draftFromTemplate, writeDraft } from './init';
export { fetchPushedCounts } from './jobs';
export { isOfAdministration, unitOf } from './software';
