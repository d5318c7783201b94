// The build makes these modules. Each string is gzipped bytes in base 64.

declare module "embedded:library" {
  const packed: string;
  export default packed;
}

declare module "embedded:late-words" {
  const bySet: Record<number, string>;
  export default bySet;
}
