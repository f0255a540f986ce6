/** The presentation language of RFC 5246 §4: a number is one byte, and a list is its fields in order. */
export type Field = number | Uint8Array | readonly Field[];

function sizeOf(field: Field): number {
  if (typeof field === 'number') return 1;
  if (ArrayBuffer.isView(field)) return field.length;
  let size = 0;
  for (const part of field) size += typeof part === 'number' ? 1 : sizeOf(part);
  return size;
}

function write(fields: readonly Field[], output: Uint8Array, offset: number): number {
  let at = offset;
  for (const field of fields) {
    if (typeof field === 'number') {
      output[at++] = field;
    } else if (ArrayBuffer.isView(field)) {
      output.set(field, at);
      at += field.length;
    } else {
      at = write(field, output, at);
    }
  }
  return at;
}

export function struct(...fields: Field[]): Uint8Array {
  const output = new Uint8Array(sizeOf(fields));
  write(fields, output, 0);
  return output;
}

/** Writes `value` big-endian into `size` bytes of `output`. */
export function putUint(output: Uint8Array | number[], offset: number, size: number, value: number): void {
  let rest = value;
  for (let at = offset + size - 1; at >= offset; at--) {
    // Shifts are several times as fast as division, but hold only 32 bits.
    output[at] = rest & 0xff;
    rest = rest > 0xffff_ffff || rest < 0 ? Math.floor(rest / 256) : rest >>> 8;
  }
  if (rest !== 0) throw new RangeError(`${value} does not fit in ${size} bytes.`);
}

function uint(size: number, value: number): Field {
  const bytes = new Array<number>(size);
  putUint(bytes, 0, size, value);
  return bytes;
}

export const uint16 = (value: number): Field => uint(2, value);
export const uint24 = (value: number): Field => uint(3, value);
export const uint32 = (value: number): Field => uint(4, value);
export const uint48 = (value: number): Field => uint(6, value);

export const vector8 = (...fields: Field[]): Field => [uint(1, sizeOf(fields)), fields];
export const vector16 = (...fields: Field[]): Field => [uint(2, sizeOf(fields)), fields];
export const vector24 = (...fields: Field[]): Field => [uint(3, sizeOf(fields)), fields];

export const codePoints = (items: readonly { readonly id: number }[]): Field =>
  vector16(items.map(({ id }) => uint16(id)));
