//! A pool of connections that tokio tasks share.
//!
//! No call on a pool blocks, so there is nothing to await. A task holds its loan across awaits, and
//! may give it back on another of the runtime's threads.

use std::io;
use std::sync::Arc;

use elimstack_pool::{Loan, Pool};
use tokio::runtime::Builder;
use tokio::task::{JoinSet, yield_now};

const TASKS: usize = 16;
const REQUESTS: usize = 1000;

/// Stands for something that is slow to open, and may fail to.
struct Connection {
    served: usize,
}

impl Connection {
    async fn open() -> io::Result<Self> {
        yield_now().await;
        Ok(Self { served: 0 })
    }

    async fn request(&mut self) {
        yield_now().await;
        self.served += 1;
    }
}

/// `get_or_else` cannot await or fail, so this takes its two steps by hand.
async fn connect(pool: &Pool<Connection>) -> io::Result<Loan<'_, Connection>> {
    match pool.try_get() {
        Some(connection) => Ok(connection),
        None => Ok(pool.attach(Connection::open().await?)),
    }
}

async fn client(pool: Arc<Pool<Connection>>) -> io::Result<()> {
    for _ in 0..REQUESTS {
        connect(&pool).await?.request().await;
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let pool = Arc::new(Pool::new());
    Builder::new_multi_thread().worker_threads(4).build()?.block_on(async {
        let clients: JoinSet<_> = (0..TASKS).map(|_| client(Arc::clone(&pool))).collect();
        clients.join_all().await.into_iter().collect::<io::Result<()>>()
    })?;

    // The runtime's threads have ended, and the pool still reaches what they returned.
    let (opened, mut served) = (pool.idle(), 0);
    pool.retain(|connection| {
        served += connection.served;
        false
    });
    assert_eq!((served, pool.idle()), (TASKS * REQUESTS, 0));
    println!("{TASKS} tasks made {served} requests over {opened} connections");
    Ok(())
}
