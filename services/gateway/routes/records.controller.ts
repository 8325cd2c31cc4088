import { Readable } from 'node:stream';
import { Controller, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type * as z from 'zod';
import {
  ArchiveReceipt,
  ArchiveRequest,
  ExportQuery,
  ExportSubject,
  HistoryStatus,
  parseInput,
  QUERIES,
} from '#libs/contracts';
import { Backend } from '../fleet/backend.service.ts';
import { Actor } from '../http/access.guard.ts';
import { Id, Route, ValidBody, ValidQuery } from '../http/route.ts';
import { EXPORT_FORMATS } from '../records/export-formats.ts';
import { Records } from '../records/records.service.ts';

const archiving = { permission: 'operate', body: ArchiveRequest, response: ArchiveReceipt } as const;

@Controller('api/v1')
export class RecordsController {
  constructor(
    private readonly backend: Backend,
    private readonly records: Records,
  ) {}

  @Route('GET', 'exports/:id', {
    summary: 'Download all the `runs`, `trials` or `cores` that match, as JSON or CSV',
    permission: 'read',
    query: ExportQuery,
    response: '*/*',
  })
  async download(
    @Id() name: string,
    @ValidQuery(ExportQuery) { format, ...filter }: z.output<typeof ExportQuery>,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const subject = parseInput(ExportSubject, name, () => 'What to export');
    const { mediaType, write } = EXPORT_FORMATS[format];
    const pages = await this.records.open(subject, filter);
    await reply
      .headers({ 'content-type': mediaType, 'content-disposition': `attachment; filename="${subject}.${format}"` })
      .send(Readable.from(write(subject, pages), { objectMode: false }));
  }

  @Route('POST', 'history/archive', { summary: 'Hide ended runs from lists, exports and comparisons', ...archiving })
  archive(@ValidBody(ArchiveRequest) request: ArchiveRequest, @Actor() actor: string): Promise<ArchiveReceipt> {
    return this.records.setArchived(request, true, actor);
  }

  @Route('POST', 'history/restore', { summary: 'Bring archived runs back', ...archiving })
  restore(@ValidBody(ArchiveRequest) request: ArchiveRequest, @Actor() actor: string): Promise<ArchiveReceipt> {
    return this.records.setArchived(request, false, actor);
  }

  @Route('POST', 'history/rebuild', {
    summary: 'Empty the read models and project the log again. It is done once the status reaches this `head`',
    permission: 'admin',
    response: HistoryStatus,
    status: 202,
  })
  rebuild(): Promise<HistoryStatus> {
    return this.backend.call(QUERIES.rebuild, {});
  }

  @Route('GET', 'history/status', {
    summary: 'How much of the log history has',
    permission: 'read',
    response: HistoryStatus,
  })
  status(): Promise<HistoryStatus> {
    return this.backend.call(QUERIES.status, {});
  }
}
