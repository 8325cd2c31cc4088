import type { ServerResponse } from 'node:http';
import { HttpException } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { RateLimiterMemory, RateLimiterRes } from 'rate-limiter-flexible';
import { LIMITS } from '#libs/contracts';

const duration = LIMITS.rateWindowSeconds;

function tooMany(reply: FastifyReply, waitSeconds: number, limit: string): HttpException {
  reply.header('retry-after', waitSeconds);
  return new HttpException(`Too many requests: the limit is ${limit}. Try again in ${waitSeconds} s.`, 429);
}

async function take(limiter: RateLimiterMemory, key: string, whose: string, reply: FastifyReply): Promise<void> {
  try {
    await limiter.consume(key);
  } catch (refusal) {
    if (!(refusal instanceof RateLimiterRes)) throw refusal;
    const limit = `${limiter.points} in ${limiter.duration} s ${whose}`;
    throw tooMany(reply, Math.max(1, Math.ceil(refusal.msBeforeNext / 1000)), limit);
  }
}

/** Each token has its own allowance, so that neither a runaway script nor a stranger can lock an operator out. */
export class Throttle {
  private readonly byToken = new RateLimiterMemory({ points: LIMITS.requestsAWindow, duration });
  private readonly byAddress = new RateLimiterMemory({ points: LIMITS.tokenlessRequestsAWindow, duration });
  private readonly open = new Map<string, Set<ServerResponse>>();

  admitStranger(address: string, reply: FastifyReply): Promise<void> {
    return take(this.byAddress, address, 'from an address, without a token', reply);
  }

  async admit(tokenHash: string, reply: FastifyReply): Promise<void> {
    const responses = this.open.get(tokenHash) ?? new Set();
    const most = LIMITS.openRequestsAToken;
    if (responses.size >= most) throw tooMany(reply, 1, `${most} open at once for a token`);
    const { raw } = reply;
    if (!raw.destroyed) this.open.set(tokenHash, responses.add(raw));
    raw.once('close', () => responses.delete(raw));
    await take(this.byToken, tokenHash, 'for a token', reply);
  }

  /** Cuts off streams and downloads. A change that is under way still gets its answer. */
  endReads(tokenHash: string): void {
    for (const response of this.open.get(tokenHash) ?? []) {
      if (response.req.method === 'GET') response.destroy();
    }
    this.open.delete(tokenHash);
  }
}
