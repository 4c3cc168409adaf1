//! Remembers triangles, so that each need be found only by the first of its three particles.

use super::particles::Id;

/// One Delaunay triangle at a particle, which is a corner of that particle's cell. `apex` follows `from` anticlockwise.
#[derive(Clone, Copy, Default)]
#[repr(align(8))]
pub struct Corner {
    pub particle: Id,
    pub from: Id,
    pub apex: Id,
}

/// A corner, without its particle.
#[derive(Clone, Copy)]
struct Link {
    from: Id,
    apex: Id,
}

/// The most corners that a particle remembers. One that is overwritten is found again.
pub const LINKS: usize = 8;

/// For each particle, some of the corners that other particles have found.
#[derive(Default)]
pub struct Links(Vec<[Link; LINKS]>);

impl Links {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Makes room for this many particles.
    #[inline(always)]
    pub fn resize(&mut self, particles: usize) {
        self.0.resize(particles, [Link { from: Id::MAX, apex: Id::MAX }; LINKS]);
    }

    /// Tells the triangle's other two particles of it.
    #[inline(always)]
    pub fn share(&mut self, Corner { particle, from, apex }: Corner) {
        let links = &mut self.0[..];
        links[usize::from(from)][usize::from(apex) % LINKS] = Link { from: apex, apex: particle };
        links[usize::from(apex)][usize::from(particle) % LINKS] = Link { from: particle, apex: from };
    }

    #[inline(always)]
    pub fn recall(&self, particle: Id, from: Id) -> Option<Corner> {
        let link = self.0[usize::from(particle)][usize::from(from) % LINKS];
        (link.from == from).then_some(Corner { particle, from, apex: link.apex })
    }
}
