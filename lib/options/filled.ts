/** Options with all their defaults. */
export type Filled<Options> = { readonly [Name in keyof Options]-?: NonNullable<Options[Name]> };
