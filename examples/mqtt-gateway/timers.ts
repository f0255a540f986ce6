/** Both sides give a silent peer up after less than three times `idle`. */
export const timersFor = (idle: number) => ({
  heartbeat: { idle },
  retransmission: { initial: idle / 4, max: idle / 2, limit: 3 },
});
