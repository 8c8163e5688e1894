import { printable } from '../core/model/text';

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

/** One line of text for XML or HTML, safe between tags and in a quoted attribute. */
export function escapeXml(text: string): string {
  return printable(text)
    .replace(/[&<>"']/g, asEntity)
    .replace(/[\p{Cs}\ufffe\uffff]/gu, '\ufffd');
}

/** One line of text for Markdown, safe in a table cell and at the start of a block. */
export function escapeMarkdown(text: string): string {
  return printable(text)
    .replace(/[\\`*[\]|~$#]|(?<![\p{L}\d])_|_(?![\p{L}\d])|^[-+=](?!\d)/gu, '\\$&')
    .replace(/^(\d+)([.)] )/, '$1\\$2')
    .replace(/[&<>]/g, asEntity);
}

/** CI runners obey `::` at the start of a log line and `##[` anywhere. Look-alikes keep the width. */
export function withoutLogCommands(text: string): string {
  return text.replace(/^([^\S\n]*):(?=:)/gm, '$1∶').replace(/(?<=##(?:vso)?)\[/g, '⟦');
}

function asEntity(character: string): string {
  return ENTITIES[character] ?? character;
}
