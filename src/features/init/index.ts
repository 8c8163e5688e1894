export { draftFromServer, draftFromTemplate, writeDraft } from './init';
