// Keeps a public site from leading a pull into the network that it runs in.
import { type LookupAddress, lookup } from 'node:dns';
import { lookup as lookUp } from 'node:dns/promises';
import { isIP, type LookupFunction } from 'node:net';
import ipaddr from 'ipaddr.js';
import { PullError } from './protocol.ts';

/** Whether an IP address is anything but an ordinary one on the internet. */
export function isPrivate(address: string): boolean {
  const parsed = ipaddr.process(address);
  if (parsed.range() !== 'rfc6052') return parsed.range() !== 'unicast';
  // NAT64 holds an IPv4 address in its last four bytes.
  return isPrivate(parsed.toByteArray().slice(-4).join('.'));
}

/** Each list has a host's IP addresses. A source that only a proxy can resolve has none, and counts as public. */
export function checkDestination(source: string[], host: string, destination: string[]): void {
  const isPublicSource = source.length === 0 || !source.every(isPrivate);
  const found = isPublicSource && destination.find(isPrivate);
  if (!found) return;
  throw new PullError(
    `It leads from a public site to ${host}, which has the private address ${found}. If you mean to pull from there, make that the source.`,
  );
}

export class AddressGuard {
  /** Resolved once, so that a name cannot be public at first and private later. */
  private source: Promise<string[]> | undefined;

  constructor(private readonly sourceHost: string) {}

  /** Before a request. It covers IP addresses and requests through a proxy, for which a socket looks nothing up. */
  async check(host: string): Promise<void> {
    if (host !== this.sourceHost) await this.checkAddresses(host, await addressesOf(host));
  }

  /** For a client that takes no `lookup`: a checked address to connect to, or the name if it is the source's. */
  async resolve(host: string): Promise<string> {
    if (host === this.sourceHost) return host;
    const { address } = await lookUp(host);
    await this.checkAddresses(host, [address]);
    return address;
  }

  /** For a socket, so that the addresses that are checked are those that it connects to. */
  readonly lookup: LookupFunction = (host, options, callback) => {
    lookup(host, { ...options, all: true }, (error, found: LookupAddress[]) => {
      if (error) return callback(error, []);
      const addresses = found.map(({ address }) => address);
      if (host === this.sourceHost) this.source ??= Promise.resolve(addresses);
      this.checkAddresses(host, addresses).then(
        () => (options.all ? callback(null, found) : callback(null, found[0].address, found[0].family)),
        (refusal: Error) => callback(refusal, []),
      );
    });
  };

  private async checkAddresses(host: string, addresses: string[]): Promise<void> {
    this.source ??= addressesOf(this.sourceHost);
    const source = await this.source;
    if (host !== this.sourceHost || !addresses.every((address) => source.includes(address)))
      checkDestination(source, host, addresses);
  }
}

async function addressesOf(host: string): Promise<string[]> {
  if (isIP(host)) return [host];
  const found = await lookUp(host, { all: true }).catch(() => []);
  return found.map(({ address }) => address);
}
