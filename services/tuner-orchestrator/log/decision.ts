import { type EventOf, NotFoundError, type Order, type StreamKind } from '#libs/contracts';
import type { HostOrder, StreamStates } from '#libs/event-log';
import { type FleetLessons, replay } from '#libs/tuning';
import type { Stream } from './streams.ts';

export interface Draft {
  readonly kind: StreamKind;
  hostOf?(state: unknown): string;
  readonly streamId: string;
  readonly expectedVersion: number;
  readonly events: EventOf<StreamKind>[];
  state: unknown;
}

/** Events on any number of streams, and the orders that follow from them. They are committed together or not at all. */
export class Decision {
  readonly orders: HostOrder[] = [];
  private readonly drafts = new Map<string, Draft>();

  constructor(
    private readonly states: StreamStates,
    readonly lessons: FleetLessons,
    /** What is in memory saves a query, but may be behind the log. */
    private readonly source: 'log' | 'memory' = 'log',
  ) {}

  get changed(): Draft[] {
    return [...this.drafts.values()].filter(({ events }) => events.length > 0);
  }

  /** A decision from memory stands only if none of the streams that it read has moved, changed or not. */
  get appends(): Draft[] {
    return this.source === 'memory' ? [...this.drafts.values()] : this.changed;
  }

  /** With what this decision has added so far. */
  async state<State, Kind extends StreamKind>(stream: Stream<State, never, Kind>, id: string): Promise<State> {
    return (await this.draft(stream, id)).state as State;
  }

  async mustExist<Kind extends StreamKind>(
    stream: Stream<unknown, never, Kind>,
    id: string,
    noun: string,
  ): Promise<void> {
    const { expectedVersion } = await this.draft(stream, id);
    if (expectedVersion === 0) throw new NotFoundError(`There is no ${noun} ${id}. See: corefleet history runs`);
  }

  /** A refusal is thrown, and adds nothing. */
  async execute<State, Command, Kind extends StreamKind>(
    stream: Stream<State, Command, Kind>,
    id: string,
    command: NoInfer<Command>,
  ): Promise<State> {
    const draft = await this.draft(stream, id);
    const events = stream.decider.decide(command, draft.state as State);
    draft.state = replay(stream.decider, events, draft.state as State);
    draft.events.push(...events);
    return draft.state as State;
  }

  send(host: string, order: Order): void {
    this.orders.push({ host, order });
  }

  /** Takes back everything, so that nothing is committed. */
  discard(): void {
    this.drafts.clear();
    this.orders.length = 0;
  }

  private async draft<State, Kind extends StreamKind>(stream: Stream<State, never, Kind>, id: string): Promise<Draft> {
    const key = `${stream.kind}/${id}`;
    const open = this.drafts.get(key);
    if (open) return open;
    const remembered = this.source === 'memory' ? this.states.peek(stream, id) : undefined;
    const { state, version } = remembered ?? (await this.states.load(stream, id));
    const draft: Draft = {
      kind: stream.kind,
      hostOf: stream.hostOf,
      streamId: id,
      expectedVersion: version,
      events: [],
      state,
    };
    this.drafts.set(key, draft);
    return draft;
  }
}
