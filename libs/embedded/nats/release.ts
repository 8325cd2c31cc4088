import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '#libs/contracts';
import { runTool } from './tool.ts';

export const OFFICIAL_RELEASES_URL = 'https://github.com/nats-io/nats-server/releases/download';
export const RELEASE_TAG = 'v2.14.0';
export const RELEASE_NAME = `nats-server-${RELEASE_TAG}-${process.platform}-${process.arch === 'x64' ? 'amd64' : process.arch}`;

const PATIENCE_MS = 300_000;
const MAX_DOWNLOAD_BYTES = 64 * 2 ** 20;

async function download(url: string): Promise<Buffer> {
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (!response.ok || response.body === null) {
      await response.body?.cancel();
      throw new Error(`HTTP status ${response.status}`);
    }
    const chunks: Uint8Array[] = [];
    let sizeBytes = 0;
    for await (const chunk of response.body) {
      sizeBytes += chunk.length;
      if (sizeBytes > MAX_DOWNLOAD_BYTES) throw new Error(`more than ${MAX_DOWNLOAD_BYTES} bytes`);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  } catch (error) {
    // fetch says only "fetch failed", and keeps the reason in the cause.
    const reason = error instanceof Error ? (error.cause ?? error) : error;
    throw new Error(`cannot download ${url}: ${messageOf(reason)}`, { cause: error });
  }
}

function publishedSum(sums: string, fileName: string): string {
  for (const line of sums.split('\n')) {
    const [sum, name] = line.trim().split(/\s+\*?/);
    if (sum && name === fileName) return sum.toLowerCase();
  }
  throw new Error(`SHA256SUMS does not list ${fileName}`);
}

/** Unpacks the pinned release into `scratch`. Nothing reaches the disk before it matches its published sum. */
export async function unpackRelease(scratch: string, baseUrl: string): Promise<string> {
  const folderUrl = `${baseUrl.replace(/\/+$/, '')}/${RELEASE_TAG}`;
  const fileName = `${RELEASE_NAME}.tar.gz`;
  const expected = publishedSum(String(await download(`${folderUrl}/SHA256SUMS`)), fileName);
  const archive = await download(`${folderUrl}/${fileName}`);
  const actual = createHash('sha256').update(archive).digest('hex');
  if (actual !== expected) throw new Error(`${fileName} has the SHA-256 ${actual}, but SHA256SUMS says ${expected}`);
  await writeFile(join(scratch, fileName), archive);
  const member = `${RELEASE_NAME}/nats-server`;
  await runTool('tar', ['--no-same-owner', '-xzf', fileName, member], { cwd: scratch });
  return join(scratch, member);
}
