/** @file Reading the arrays that report/packing.py has packed. */

/** Cut a typed array into consecutive views of these lengths. */
export function cutIntoPieces(values, lengths) {
  const pieces = [];
  let start = 0;
  for (const length of lengths) {
    pieces.push(values.subarray(start, start + length));
    start += length;
  }
  return pieces;
}

/** Unpack anything that JSON can hold. */
export async function unpackJson(packed) {
  return JSON.parse(new TextDecoder().decode(await inflate(packed)));
}

/** Unpack doubles. */
export function unpackFloats(packed) {
  return unpackPlanes(packed, Float64Array);
}

/** Unpack integers, which are stored as the steps from each to the next. */
export async function unpackIntegers(packed) {
  const values = await unpackPlanes(packed, Int32Array);
  for (let i = 1; i < values.length; i++) values[i] += values[i - 1];
  return values;
}

/** Unpack a typed array that is stored in planes: every number's first byte, then every second byte, and so on. */
async function unpackPlanes(packed, ArrayType) {
  const planes = await inflate(packed);
  const width = ArrayType.BYTES_PER_ELEMENT;
  const length = planes.length / width;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < width; plane++) {
    for (let i = 0; i < length; i++) bytes[i * width + plane] = planes[plane * length + i];
  }
  return new ArrayType(bytes.buffer);
}

/** Decode base64, and decompress the bytes. */
async function inflate(packed) {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}
