import type { OnApplicationBootstrap, OnModuleDestroy } from '@nestjs/common';
import type { Loop } from '#libs/runtime';

/** A provider whose loop runs for as long as its service does. */
export abstract class Looping implements OnApplicationBootstrap, OnModuleDestroy {
  protected abstract readonly loop: Loop;

  onApplicationBootstrap(): void {
    this.loop.start();
  }

  onModuleDestroy(): Promise<void> {
    return this.loop.stop();
  }
}
