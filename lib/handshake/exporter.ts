/** RFC 5705. */
export interface Exporter {
  export(length: number, label: string, context: Uint8Array | undefined): Uint8Array;
}
