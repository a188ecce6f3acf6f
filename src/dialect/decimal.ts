const NUMERAL = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;

/** Spells a numeral without an exponent, a plus sign or leading zeros. Gives nothing for other text. */
export function plainDecimal(text: string): string | undefined {
  const [, sign, whole = '', fraction = '', exponent = '0'] = NUMERAL.exec(text) ?? [];
  const digits = whole + fraction;
  if (!digits) return undefined;
  const point = whole.length + Number(exponent);
  const before = point <= 0 ? '0' : digits.slice(0, point).padEnd(point, '0');
  const after = point <= 0 ? '0'.repeat(-point) + digits : digits.slice(point);
  const negative = sign === '-' && /[1-9]/.test(digits);
  return `${negative ? '-' : ''}${before.replace(/^0+(?=\d)/, '')}${after && `.${after}`}`;
}

/** Gives a plain decimal exactly `scale` places, rounding half away from zero as the databases do. */
export function withScale(decimal: string, scale: number): string {
  const [whole, fraction = ''] = decimal.split('.');
  if (fraction.length <= scale) return scale > 0 ? `${whole}.${fraction.padEnd(scale, '0')}` : whole;
  const units = BigInt(whole.replace('-', '') + fraction.slice(0, scale)) + (fraction[scale] >= '5' ? 1n : 0n);
  return plainDecimal(`${whole.startsWith('-') ? '-' : ''}${units}e-${scale}`) as string;
}

export function withoutTrailingZeros(text: string): string {
  if (!text.includes('.')) return text;
  let end = text.length;
  while (text[end - 1] === '0') end--;
  return text.slice(0, text[end - 1] === '.' ? end - 1 : end);
}
