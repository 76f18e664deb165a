/** Spark and others keep their bookkeeping under such names. */
export const isBookkeeping = (name: string): boolean => /^(\.|_[^=]*$)/.test(name);

/** What tools leave among code, and no result depends on. */
export const isLitter = (name: string): boolean =>
  /^(__pycache__|\.(git|venv|cairn|cairn-cache|.*_cache|ipynb_checkpoints|DS_Store|.*\.sw.|#.*))$/s.test(name);

const BACKUP = /~$|^~\$|^#.*#$|\.(bak|backup|bkp|old|orig|save|swp)([-._]?\d[-._\d]*)?(\.(gz|zst))?$/is;
const UNFINISHED = /\.(part|partial|filepart|(cr|op)?download|aria2|te?mp|cairn-tmp|_COPYING_)$/i;
/** Dask numbers the parts of a finished table so. */
const NUMBERED_PART = /^\d+\.part$/;

/** An editor's backup, or a file that is still arriving. */
export const isLeftover = (name: string): boolean =>
  BACKUP.test(name) || (UNFINISHED.test(name) && !NUMBERED_PART.test(name));

const COPY_MARK =
  /(?: - Copy(?: \(\d+\))?| copy(?: \d+)?| \(copy\)|[-_.](?:bak|backup|copy|orig))(?=(?:\.\w+)+$)|(?<=^|[/\\])Copy of |\.(?:gz|zst|zip)$/i;
/** Browsers and wget number a second download so, whatever it holds. */
const DOWNLOAD_MARK = / ?\(\d\d?\)(?=(?:\.\w+)+$)|(?<=\.[a-z]+)\.\d$/i;

/** The `paths` that are named like a copy of another, as `a - Copy.csv` is of `a.csv`. */
export function copiesAmong(paths: ReadonlySet<string>, sizeOf: (path: string) => number | undefined): string[] {
  return [...paths].filter((path) => {
    const [original, first] = [path.replace(COPY_MARK, ''), path.replace(DOWNLOAD_MARK, '')];
    return (
      (original !== path && paths.has(original)) ||
      (first !== path && paths.has(first) && sizeOf(first) === sizeOf(path))
    );
  });
}
