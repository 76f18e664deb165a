import { filled, type Row } from './cells.js';

/** One name in several languages. */
const TRANSLATIONS = [
  'name|nom|nome|nombre|naam|navn|namn',
  'date|datum|fecha',
  'country|land|pays|país',
  'code|codigo|código',
  'city|ort|ville|ciudad',
  'description|bezeichnung|beschreibung|descripción',
  'address|adresse|dirección',
];

/** Words that are far likelier to name a column than to be in one. */
const USUAL_NAME = new RegExp(
  `(?:^|[^\\p{L}])(?:${[
    'id|key|names|firstname|lastname|surname|username|title|label|type|kind|category|group|class|status',
    'comments?|notes?|text|value|day|time|year|month|period|region|state|county|town|straße',
    'vorname|nachname|prénom|apellidos?|cognome|sobrenome|voornaam|achternaam|imię|nazwisko|имя|фамилия',
    'tipo|categor[ií]a|descrição|descrizione|valor|wert',
    'area|email|url|phone|source|target|from|to|product|item|number|amount|price|question|answer|word|sample',
    ...TRANSLATIONS,
  ].join('|')})(?:$|[^\\p{L}])`,
  'iu',
);
/** These too, where they are the whole of a cell. */
const WHOLE_NAME = new RegExp(
  `^(?:${[
    'first|last|user|author|owner|host|guest|company|team|role|department|language|gender|sex|colou?r|subject|topic',
    'term|tag|location|place|capital|currency|units?|field|column|variable|message|parent|model|version|species|file',
    'path|input|output|prompt|response|definition|english|brand|customer|manager|artist|player|station|event|level',
    'supplier|vendor|agency|organi[sz]ation|party|district|school|genre|method|action|result|sector|continent|person',
  ].join('|')})s?$`,
  'i',
);

const MADE_UP_NAME = /^(?:columna?|col[ou]n+[ae]|spalte|kolom|kolumna|столбец) ?(\d+)$/i;

export const countUsualNames = (row: Pick<Row, 'fields'>): number =>
  row.fields.filter((cell) => cell.length < 24 && USUAL_NAME.test(cell) && cell.split(' ').length < 3).length;
export const hasUsualName = (row: Pick<Row, 'fields'>): boolean => countUsualNames(row) > 0;

/** Whether two cells are one usual name in two languages. */
export function translates(one: string, other: string): boolean {
  const words = [one.toLowerCase(), other.toLowerCase()];
  return words[0] !== words[1] && TRANSLATIONS.some((names) => words.every((word) => names.split('|').includes(word)));
}

/** Whether a cell is surely a name: `City`, `home_city` or `City name`, but not `Kansas City`. */
export function isName(cell: string): boolean {
  if (WHOLE_NAME.test(cell)) return true;
  if (cell.length >= 24 || /\d{2}|[@/]/.test(cell)) return false;
  const words = cell.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2').split(/[ _]/);
  const isUsual = (word: string): boolean => USUAL_NAME.test(word) || WHOLE_NAME.test(word);
  const isProper = words.length > 1 && /^\p{Lu}/u.test(cell) && !cell.includes('_');
  return isProper ? words.every(isUsual) || /^(name|id|code|type)$/i.test(words.at(-1) ?? '') : words.some(isUsual);
}

/** Whether a label is a usual name, and none of the labels that the `rows` start with is. */
export const isOnlyName = (label: string, rows: readonly Row[]): boolean =>
  isName(label) && !rows.some((row) => isName(filled(row)[0] ?? ''));

/** Whether the cells are `Column1`, `Column2` and so on, as a spreadsheet names those of a table that it imports. */
export const areMadeUpNames = ({ fields }: Pick<Row, 'fields'>): boolean =>
  fields.length > 1 && fields.every((cell, at) => MADE_UP_NAME.exec(cell.trim())?.[1] === String(at + 1));
