import ipaddr from 'ipaddr.js';

type Range = [ipaddr.IPv4 | ipaddr.IPv6, number];

/** An address or CIDR range. IPv4-mapped IPv6, as a dual-stack socket reports IPv4, becomes IPv4. */
function parseRange(text: string): Range | null {
  const [host = '', bits, ...rest] = text.split('/');
  // ipaddr.js also reads "10.1" and octal parts, which nobody means in an allow list.
  if (rest.length > 0 || !(ipaddr.IPv4.isValidFourPartDecimal(host) || ipaddr.IPv6.isValid(host)))
    return null;
  if (bits !== undefined && !ipaddr.isValidCIDR(text)) return null;
  const address = ipaddr.parse(host);
  const length = bits === undefined ? (address.kind() === 'ipv4' ? 32 : 128) : Number(bits);
  return address instanceof ipaddr.IPv6 && address.isIPv4MappedAddress() && length >= 96
    ? [address.toIPv4Address(), length - 96]
    : [address, length];
}

export const isAddressRange = (text: string): boolean => parseRange(text) !== null;

/** Whether an address, or a whole range, lies inside one of the allowed ranges. */
export function isWithin(addressOrRange: string | null | undefined, allowed: readonly string[]): boolean {
  const inner = addressOrRange ? parseRange(addressOrRange) : null;
  if (!inner) return false;
  return allowed.some((text) => {
    const outer = parseRange(text);
    return (
      outer?.[0].kind() === inner[0].kind() && outer[1] <= inner[1] && inner[0].match(outer[0], outer[1])
    );
  });
}

export const isLoopback = (host: string): boolean =>
  host === 'localhost' || isWithin(host, ['127.0.0.0/8', '::1']);

/** What a per-address limit counts by. One IPv6 customer holds a whole /64. */
export function networkOf(address: string): string {
  const parsed = parseRange(address)?.[0];
  if (!parsed) return 'unknown';
  return parsed instanceof ipaddr.IPv6 ? parsed.parts.slice(0, 4).join(':') : parsed.toString();
}
