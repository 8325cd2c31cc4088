import { type ReactNode, useEffect, useId, useRef, useState } from 'react';
import { useReadOnlyReason } from '../data/caller.ts';
import { useAction } from '../data/use-action.ts';
import { ErrorNotice } from './notice.tsx';

interface DialogProps {
  readonly title: string;
  /** Says what will happen, never just "OK". */
  readonly submitLabel: string;
  readonly isDangerous?: boolean;
  readonly children: ReactNode;
  /** An error that it throws is shown in the dialog. It is given the way to close that. */
  onSubmit(close: () => void): Promise<void>;
  onClose(): void;
}

/** The browser's own modal dialog, which keeps the focus inside, closes on Escape and hands the focus back. */
export function Dialog({ title, submitLabel, isDangerous, children, onSubmit, onClose }: DialogProps): ReactNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const cancel = useRef<HTMLButtonElement>(null);
  const id = useId();
  const action = useAction();
  const close = (): void => dialog.current?.close();
  useEffect(() => dialog.current?.showModal(), []);
  // One Enter too many must not confirm.
  useEffect(() => {
    if (isDangerous) cancel.current?.focus();
  }, [isDangerous]);
  return (
    <dialog
      ref={dialog}
      aria-labelledby={id}
      onClose={onClose}
      // A request that has gone out cannot be taken back, and its answer must be seen.
      onCancel={(event) => action.isBusy && event.preventDefault()}
    >
      <form
        className="stack"
        noValidate
        onSubmit={(event) => {
          event.preventDefault();
          action.run(() => onSubmit(close));
        }}
      >
        <h2 id={id}>{title}</h2>
        {children}
        <ErrorNotice error={action.error} />
        <footer className="row">
          <button
            ref={cancel}
            type="button"
            className="button"
            aria-disabled={action.isBusy}
            onClick={() => action.isBusy || close()}
          >
            Cancel
          </button>
          <button type="submit" className={`button ${isDangerous ? 'danger' : 'primary'}`} aria-busy={action.isBusy}>
            {submitLabel}
          </button>
        </footer>
      </form>
    </dialog>
  );
}

interface DialogButtonProps {
  readonly label: string;
  /** Why it cannot be used now, if it cannot. */
  readonly blocked?: string | null;
  children(onClose: () => void): ReactNode;
}

/** A button with the dialog that it opens. The dialog starts afresh each time. It asks for a change, so no viewer gets it. */
export function DialogButton({ label, blocked: given = null, children }: DialogButtonProps): ReactNode {
  const blocked = useReadOnlyReason() ?? given;
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button
        type="button"
        className="button"
        aria-haspopup="dialog"
        aria-disabled={blocked !== null}
        title={blocked ?? undefined}
        onClick={() => setOpen(blocked === null)}
      >
        {label}
      </button>
      {isOpen && children(() => setOpen(false))}
    </>
  );
}
