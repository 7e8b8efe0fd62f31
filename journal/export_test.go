package journal

// OS is the real file system.
var OS FS = osFS{}

// Checksum lets a test forge a file that is whole.
var Checksum = checksum
