// The sliders and the switch that set the path's conditions.
import { fromEvent, startWith } from 'rxjs';
import { byId } from './dom.js';
import type { Conditions } from './path.js';

function slider(id: string, unit: string): HTMLInputElement {
  const input = byId<HTMLInputElement>(id);
  fromEvent(input, 'input')
    .pipe(startWith(undefined))
    .subscribe(() => (byId(`${id}-value`).textContent = input.ariaValueText = `${input.value} ${unit}`));
  return input;
}

export function pathControls(): () => Conditions {
  const loss = slider('loss', '%');
  const delay = slider('delay', 'ms');
  const cut = byId<HTMLInputElement>('cut');
  return () => ({
    loss: loss.valueAsNumber / 100,
    // A hidden tab's timers are throttled, which would stretch a short delay into an outage.
    delay: document.hidden ? 0 : delay.valueAsNumber,
    isCut: cut.checked,
  });
}
