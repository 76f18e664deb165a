/**
 * The name of a partition that stands for some values: `zone=Bronx,year=2021`. Null is `null`. Text that would look like
 * that, or hold a mark that parts names, is percent-encoded, so that no two values share a name.
 */
export function partitionName(
  values: readonly (readonly [name: string, text: string | readonly string[] | null])[],
): string {
  const spell = (text: string | readonly string[] | null): string => {
    if (text === null) return 'null';
    if (typeof text !== 'string') return `[${text.map(spell).join(',')}]`;
    return text === 'null' ? '%6Eull' : text.replace(/[%,=/[\]\p{Cc}]/gu, encodeURIComponent);
  };
  return values.map(([name, text]) => `${spell(name)}=${spell(text)}`).join(',');
}

/** Puts a partition's name before a message, unless that starts with the name of its file. */
export function ofPartition(partition: string | undefined, message: string): string {
  const isNamed = partition === undefined || [', line ', ': '].some((mark) => message.startsWith(partition + mark));
  return isNamed ? message : `${partition}: ${message}`;
}
