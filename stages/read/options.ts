import { z } from 'cairn-pipelines/stage';

export const readOptions = z.strictObject({
  format: z
    .enum(['csv', 'tsv', 'json', 'jsonl', 'parquet'])
    .optional()
    .describe("The files' format. By default it follows from their content and suffix."),
  member: z
    .string()
    .min(1)
    .optional()
    .describe('In a zip archive: the name of the file to read, or a glob. By default it is the one data file.'),
  max_unpacked_gb: z
    .number()
    .positive()
    .optional()
    .describe('How far an archive, compressed file or workbook may expand. By default 1 GB, or 250 times its size.'),
  sheet: z
    .union([z.string().min(1), z.number()])
    .optional()
    .describe('In a workbook: the name of the sheet. A number that names no sheet is a position, from 1.'),
  range: z.string().min(1).optional().describe('In a workbook: the cells to read, such as B4:F90, B:F or Prices!B4:F.'),
  encoding: z.string().min(1).optional().describe('The text encoding, such as utf-8, utf-16le or windows-1250.'),
  delimiter: z
    .string()
    .regex(/^[^\r\n]+$/, 'must be one or more characters, and no line end')
    .optional()
    .describe('What stands between fields. Also tab, spaces for columns that are lined up, or none.'),
  quote: z
    .enum(['"', "'", '~', '|', ''])
    .optional()
    .describe('The mark around a field, or "" if quotes are ordinary text.'),
  escape: z
    .enum(['double', 'backslash'])
    .optional()
    .describe(
      'How a quote is written inside a quoted field: twice, or after a backslash. With double, a backslash escapes nothing.',
    ),
  unwrap: z
    .boolean()
    .optional()
    .describe(
      'Whether a line that is one quoted field holds a whole row, as a spreadsheet saves lines that it did not split.',
    ),
  trim: z.boolean().optional().describe('Set it to false to keep the spaces around unquoted text.'),
  header: z
    .union([z.boolean(), z.int().min(1).max(20)])
    .optional()
    .describe('Whether the first row holds the column names, or how many rows do.'),
  skip: z.int().min(0).optional().describe('How many lines to pass over before the header or the first row.'),
  footer: z
    .int()
    .min(0)
    .max(100_000)
    .optional()
    .describe('How many lines to leave out at the end, such as totals and notes.'),
  subtotals: z
    .enum(['keep', 'skip'])
    .optional()
    .describe(
      'Whether rows that sum up their neighbours are kept or left out. By default they are kept, with a warning.',
    ),
  columns: z
    .array(z.string().min(1))
    .min(1)
    .refine((names) => new Set(names.map((name) => name.toLowerCase())).size === names.length, 'has a name twice')
    .optional()
    .describe("Names for all the columns, in order: for a file with no header, or in place of the header's names."),
  types: z
    .record(z.string(), z.string())
    .optional()
    .describe(
      'Types by column name, such as { zip: text, fare: "decimal(9,2)" }. A value that does not fit is an error.',
    ),
  date_format: z.string().min(1).optional().describe('How dates are written, such as "%d/%m/%Y".'),
  decimal: z.enum(['.', ',']).optional().describe('The decimal mark. The other of the two may group thousands.'),
  nulls: z
    .array(z.union([z.string(), z.number()]))
    .optional()
    .describe('The values that mean "missing" in every column, in place of the usual markers such as NA.'),
  short_rows: z
    .enum(['error', 'pad'])
    .optional()
    .describe(
      'Whether a row with too few fields is bad, or is filled up with nulls. By default it is bad, unless such rows are a habit of the file.',
    ),
  bad_rows: z.enum(['error', 'skip']).optional().describe('Stop at a malformed row (the default), or set it aside.'),
});

export type ReadOptions = z.output<typeof readOptions>;
