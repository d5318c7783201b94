// The types of sample, as typed arrays.

const TYPES = {
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  float16: Uint16Array,
  float32: Float32Array,
  float64: Float64Array,
  int64: BigInt64Array,
  uint64: BigUint64Array,
};

/** NumPy's names. */
export type DataType = keyof typeof TYPES;
/** float16 comes as a `Float32Array` of the same values. */
export type Samples = InstanceType<(typeof TYPES)[DataType]>;

export const typeNumbered = (number: number) => Object.keys(TYPES)[number] as DataType;
export const bytesOf = (dtype: DataType): number => TYPES[dtype].BYTES_PER_ELEMENT;

function widened(half: number): number {
  const exponent = (half >> 10) & 31;
  const mantissa = half & 1023;
  let size = exponent ? (1024 + mantissa) * 2 ** (exponent - 25) : mantissa * 2 ** -24;
  if (exponent === 31) size = mantissa ? Number.NaN : Number.POSITIVE_INFINITY;
  return half >> 15 ? -size : size;
}

export function samplesIn(buffer: ArrayBuffer, dtype: DataType): Samples {
  if (dtype === "float16") return Float32Array.from(new Uint16Array(buffer), widened);
  return new TYPES[dtype](buffer);
}
