// A name never changes how a column is read. It only tips the balance on whether a doubt is worth a warning.

const anyOf = (words: string): RegExp => new RegExp(`^(?:${words.trim().split(/\s+/).join('|')})s?$`);

const MEANINGS = {
  code: anyOf(`id code key ref section subsection chapter clause article paragraph version ver release revision
    wbs icd list tag sku`),
  amount: anyOf(`price amount amt cost fare fee total sum balance revenue sale salary income tax tip rate
    weight height length distance population usd eur gbp`),
  date: anyOf('date datum day time timestamp dt dob born birthday birthdate start end created updated'),
} as const;

export type Meaning = keyof typeof MEANINGS;

/** What a column's name says that it holds. The last telling word counts: `tax_code` is a code, `list_price` an amount. */
export function meaningOf(name: string): Meaning | undefined {
  const words = name
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^a-z]+/);
  const meanings = Object.keys(MEANINGS) as Meaning[];
  return words.flatMap((word) => meanings.filter((meaning) => MEANINGS[meaning].test(word))).at(-1);
}
