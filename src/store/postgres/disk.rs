//! Finding out that Postgres cannot write, before an alert depends on it.

use sqlx::{Executor, PgConnection};

/// How the SQLSTATE of each such fault starts.
const WRITE_FAULT_CODES: [&str; 5] = [
    "53000", // insufficient resources
    "53100", // disk full
    "58",    // system error, such as in I/O
    "25006", // read-only transaction
    "XX",    // internal error, such as corrupted data
];

/// Makes Postgres take a dozen pages of disk and give it back. Renewing the lease needs no new page,
/// so it goes on working on a full disk.
pub async fn probe(connection: &mut PgConnection) -> sqlx::Result<()> {
    let sql =
        "CREATE TEMPORARY TABLE IF NOT EXISTS disk_probe (filler char(1000)) ON COMMIT DELETE ROWS;
               INSERT INTO disk_probe SELECT '' FROM generate_series(1, 100)";
    connection.execute(sql).await.map(drop)
}

/// Postgres's own words, where `error` says that it has no room, is read-only, or has a disk fault.
pub fn write_fault(error: &anyhow::Error) -> Option<String> {
    let error = error.chain().find_map(|cause| cause.downcast_ref::<sqlx::Error>())?;
    let error = error.as_database_error()?;
    let code = error.code()?;
    let is_fault = WRITE_FAULT_CODES.iter().any(|prefix| code.starts_with(prefix));
    is_fault.then(|| format!("Postgres cannot write: {}", error.message()))
}
