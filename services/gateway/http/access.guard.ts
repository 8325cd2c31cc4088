import { createHash, timingSafeEqual } from 'node:crypto';
import {
  type CanActivate,
  createParamDecorator,
  type ExecutionContext,
  Injectable,
  UnauthorizedException,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import type { FastifyRequest } from 'fastify';
import { GatewaySettings } from '../settings.ts';

/** What a route lets its caller do. The one token there is may do all of it. */
export type Permission = 'open' | 'read' | 'operate' | 'admin';
export const Requires = Reflector.createDecorator<Permission>();

type Authenticated = FastifyRequest & { actor?: string };

/** Who the event log names for this request. */
export const Actor = createParamDecorator(
  (_data: unknown, context: ExecutionContext) => context.switchToHttp().getRequest<Authenticated>().actor,
);

const digest = (token: string): Buffer => createHash('sha256').update(token).digest();

/** A route that declares no permission needs the token too. */
@Injectable()
export class AccessGuard implements CanActivate {
  constructor(
    private readonly reflector: Reflector,
    private readonly settings: GatewaySettings,
  ) {}

  canActivate(context: ExecutionContext): boolean {
    if (this.reflector.get(Requires, context.getHandler()) === 'open') return true;
    const request = context.switchToHttp().getRequest<Authenticated>();
    const [, given] = /^Bearer +(\S+) *$/i.exec(request.headers.authorization ?? '') ?? [];
    if (given === undefined || !timingSafeEqual(digest(given), digest(this.settings.token))) {
      throw new UnauthorizedException(
        'The token is missing or wrong. Send "Authorization: Bearer TOKEN", or set COREFLEET_TOKEN for the CLI.',
      );
    }
    request.actor = 'admin';
    return true;
  }
}
