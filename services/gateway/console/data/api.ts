import {
  CorefleetError,
  type HostAnswer,
  isHostFailure,
  OPERATIONS,
  type OperationName,
  type OperationOutput,
  type OperationRequest,
  Problem,
} from '#libs/contracts';
import { type Query, withQuery } from './location.ts';
import { access, dropToken } from './token.ts';

export const unreachable = (): CorefleetError =>
  new CorefleetError('unavailable', 'unreachable', 'The gateway does not answer. Check that the controller runs.');

async function errorOf(response: Response): Promise<CorefleetError> {
  const body: { error?: unknown } | null = await response.json().catch(() => null);
  const problem = Problem.safeParse(body?.error);
  if (problem.success) return CorefleetError.from(problem.data);
  return new CorefleetError('failed', 'http', `The gateway, or a proxy before it, answered ${response.status}.`);
}

/** Addresses are relative, so that a proxy can serve the console under any path. */
export async function send(path: string, init: RequestInit = {}): Promise<Response> {
  const { token } = access.get();
  const headers = { authorization: `Bearer ${token}`, ...(init.body ? { 'content-type': 'application/json' } : {}) };
  const response = await fetch(`api/v1/${path}`, { ...init, headers, cache: 'no-store' }).catch(() => {
    throw unreachable();
  });
  if (response.status === 401 && token === access.get().token) dropToken(true);
  if (!response.ok) throw await errorOf(response);
  return response;
}

export async function get<Answer>(path: string, query?: Query): Promise<Answer> {
  return (await send(withQuery(path, query))).json();
}

export async function request<Answer>(method: string, path: string, body: object = {}): Promise<Answer> {
  return (await send(path, { method, body: JSON.stringify(body) })).json();
}

/** The one host's part of an answer about hosts. Its error is thrown. */
export function onlyHost<Fields>({ hosts: [answer] }: { hosts: HostAnswer<Fields>[] }): Fields {
  if (answer === undefined) throw new CorefleetError('not-found', 'not_found', 'The gateway knows no such host.');
  if (isHostFailure(answer)) throw CorefleetError.from(answer.error);
  return answer;
}

export async function operate<Name extends OperationName>(
  host: string,
  name: Name,
  input: OperationRequest<Name>,
): Promise<OperationOutput<Name>> {
  const { route } = OPERATIONS[name];
  if (route === null) throw new Error(`${name} has no route.`);
  const [method, path] = route;
  type Answer = { hosts: HostAnswer<OperationOutput<Name>>[] };
  const fields = { ...input, hosts: host };
  return onlyHost(
    await (method === 'GET' ? get<Answer>(path, fields as Query) : request<Answer>(method, path, fields)),
  );
}

/** A plain link could not carry the token. */
export async function download(path: string, fileName: string): Promise<void> {
  const url = URL.createObjectURL(await (await send(path)).blob());
  Object.assign(document.createElement('a'), { href: url, download: fileName }).click();
  URL.revokeObjectURL(url);
}
