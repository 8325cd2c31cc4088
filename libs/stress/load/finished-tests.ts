import type { TestEnd } from '../backends/backend.ts';

/** How much of one core's load lies within tests that have passed their last check. */
export class FinishedTests {
  private readonly testerCount: number;
  /** By tester: a thread, or the whole tool where its threads share a test. */
  private readonly uncountedEndsMs = new Map<string, number>();
  private readonly secondsByTester = new Map<string, number>();

  constructor(
    private readonly testEnd: TestEnd,
    threadCount: number,
  ) {
    this.testerCount = testEnd.isPerThread ? threadCount : 1;
  }

  /** One thread's finished test says nothing of what its sibling has under way. */
  get seconds(): number {
    return this.secondsByTester.size < this.testerCount ? 0 : Math.min(...this.secondsByTester.values());
  }

  read(line: string, atMs: number): void {
    const tester = this.testEnd.line.exec(line)?.slice(1).join();
    if (tester !== undefined) this.uncountedEndsMs.set(tester, atMs);
  }

  /** Counts the tests that have ended since the call before. `secondsAt` gives the load that the core had by then. */
  count(secondsAt: (atMs: number) => number): void {
    for (const [tester, atMs] of this.uncountedEndsMs) this.secondsByTester.set(tester, secondsAt(atMs));
    this.uncountedEndsMs.clear();
  }
}
