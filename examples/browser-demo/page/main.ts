// Joins the controls to the connection, and the connection to the views.
import { connectable, Subject } from 'rxjs';
import { showChat } from './chat.js';
import { connection } from './connection.js';
import { pathControls } from './controls.js';
import { showDetails } from './details.js';
import { type Crossing, throughPath } from './path.js';
import { showPlot } from './plot.js';
import { showStatus } from './status.js';
import { showTimeline } from './timeline.js';

/** The SHA-256 of the device's public key, filled in by the bundler. */
declare const DEVICE_PIN: string;

const crossings = new Subject<Crossing>();
const updates = connection({
  url: `ws://${location.host}/tunnel`,
  pin: DEVICE_PIN,
  wrap: throughPath(pathControls(), crossings),
});

// A connection is cold. The views share one, which starts when all of them are listening.
const shared = connectable(updates);
showStatus(shared);
showPlot(shared);
showTimeline(shared, crossings);
showDetails(shared);
showChat(shared);
shared.connect();
