// A Parquet file's footer is in Thrift's compact form: each field has a byte with its type and the step from the
// last field's number, and then its value.

const [TRUE, FALSE, BYTE, I32, DOUBLE, BINARY, LIST, SET, STRUCT] = [1, 2, 3, 5, 7, 8, 9, 10, 12];
const SCHEMA_FIELD = 2;
/** A schema element whose first field, its type, is INT96. */
const INT96 = Buffer.from([0x10 | I32, 6]);
/** The type FIXED_LEN_BYTE_ARRAY, and the length 12 as field 2, in the long form that can follow any other field. */
const [FIXED_BYTES, LENGTH_12] = [Buffer.from([0x10 | I32, 14]), Buffer.from([I32, 4, 24])];

class Cursor {
  at = 0;

  constructor(private readonly bytes: Buffer) {}

  byte(): number {
    return this.bytes.readUInt8(this.at++);
  }

  varint(): number {
    const byte = this.byte();
    return byte < 128 ? byte : byte - 128 + 128 * this.varint();
  }

  /** The number and type of each field of a struct. The caller passes over the values. */
  *fields(): Generator<[id: number, type: number]> {
    for (let id = 0, head = this.byte(); head !== 0; head = this.byte()) {
      id = head >> 4 ? id + (head >> 4) : this.varint() / 2;
      yield [id, head & 15];
    }
  }

  /** The type of each item of a list. */
  *items(): Generator<number> {
    const head = this.byte();
    for (let left = head >> 4 === 15 ? this.varint() : head >> 4; left > 0; left--) yield head & 15;
  }

  skip(type: number): void {
    if (type === STRUCT) for (const [, inner] of this.fields()) this.skip(inner);
    else if (type === LIST || type === SET) for (const item of this.items()) this.skip(item <= FALSE ? BYTE : item);
    else if (type === BYTE || type === DOUBLE) this.at += type === BYTE ? 1 : 8;
    else if (type !== TRUE && type !== FALSE) {
      const number = this.varint();
      if (type === BINARY) this.at += number;
    }
  }
}

/** A footer that declares each INT96 column as 12 plain bytes, which are stored in just the same way. */
export function withInt96AsBytes(footer: Buffer): Buffer {
  const cursor = new Cursor(footer);
  for (const [id, type] of cursor.fields()) {
    if (id === SCHEMA_FIELD) break;
    cursor.skip(type);
  }
  const pieces: Buffer[] = [];
  let copied = 0;
  for (const type of cursor.items()) {
    const start = cursor.at;
    cursor.skip(type);
    if (!footer.subarray(start, start + INT96.length).equals(INT96)) continue;
    const stop = cursor.at - 1;
    pieces.push(footer.subarray(copied, start), FIXED_BYTES, footer.subarray(start + INT96.length, stop), LENGTH_12);
    copied = stop;
  }
  return Buffer.concat([...pieces, footer.subarray(copied)]);
}
