// Reads the text of an include or an order, as src/query/include.ts and src/query/order.ts do.

type Space = ' ' | '\n' | '\t';

/** `'a.[b, c.d]'` as `'a.b' | 'a.c.d'`. */
export type Paths<Text> = Text extends `${string}${',' | '[' | Space}${string}` ? Scan<Text, [''], '', never> : Text;

/** `Open` has the path so far for each open bracket, the innermost first. */
type Scan<Text, Open extends string[], Word extends string, Done> = Text extends `${infer Next}${infer Rest}`
  ? Next extends Space
    ? Scan<Rest, Open, Word, Done>
    : Next extends '['
      ? Scan<Rest, [`${Open[0]}${Word}`, ...Open], '', Done>
      : Next extends ',' | ']'
        ? Scan<Rest, Next extends ']' ? Closed<Open> : Open, '', Done | Ended<Open, Word>>
        : Scan<Rest, Open, `${Word}${Next}`, Done>
  : Done | Ended<Open, Word>;

type Closed<Open> = Open extends [string, ...infer Outer extends [string, ...string[]]] ? Outer : [''];

type Ended<Open extends string[], Word extends string> = Word extends '' ? never : `${Open[0]}${Word}`;

export type FirstStep<Path> = Path extends `${infer Name}.${string}` ? Name : Path;

/** `'a desc, b'` as `'a' | 'b'`: the first word of each term. */
export type SortedBy<Text> = Text extends `${infer Term},${infer Rest}`
  ? SortedBy<Term> | SortedBy<Rest>
  : Text extends `${infer Word} ${infer Rest}`
    ? Word extends ''
      ? SortedBy<Rest>
      : Word
    : Text;
