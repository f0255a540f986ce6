/** A well-formed key that cannot be used here. The message names it, as in "an Ed448 key". */
export class UnsupportedKey extends Error {}

/** Where a certificate stands in a chain. The names are in the form of `comparableName`. */
export interface Position {
  readonly subject: string;
  readonly issuer: string;
  readonly isAuthority: boolean;
}

/** What is known of a certificate whose key cannot be used, so that a message can name it. */
export class UnusableCertificate extends UnsupportedKey {
  /** As in `"CN=Root"`, safe for a message. */
  readonly title: string;
  readonly position: Position;

  constructor(key: string, title: string, position: Position) {
    super(key);
    this.title = title;
    this.position = position;
  }
}
