export type Side = 'client' | 'server';

export const opposite = (side: Side): Side => (side === 'client' ? 'server' : 'client');
